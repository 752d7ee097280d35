"""Register maps as points of a profile: a maker's table, modpoll's CSV, Home Assistant's YAML."""
