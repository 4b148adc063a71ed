"""Which cluster belongs to which track."""
