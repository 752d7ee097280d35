"""The models that describe themselves: their profile is made from what they answer."""
