"""Making a profile: from a maker's register map, or in the editor."""
