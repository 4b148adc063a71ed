"""Starting the nodes together, and recording their run."""
