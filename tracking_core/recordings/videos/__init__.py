"""Videos and folders of images."""
