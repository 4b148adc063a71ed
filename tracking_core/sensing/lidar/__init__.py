"""3D lidars and depth cameras."""
