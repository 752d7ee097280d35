"""What a model is: schema, loading, value codecs, read planning."""
