"""What sensing remembers of the radio itself, from one frame to the next."""
