"""What all the nodes share."""
