"""Tables as people and programs write them, which every text reader builds on."""
