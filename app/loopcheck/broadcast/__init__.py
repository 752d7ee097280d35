"""The makers' broadcast protocols, which find modules in any subnet and set their addresses."""
