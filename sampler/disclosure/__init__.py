"""Models of the Census Bureau's disclosure avoidance: swapping and TopDown. Arrays in, arrays out."""
