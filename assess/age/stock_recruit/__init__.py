"""Stock-recruit curves fitted to pairs of spawning biomass and recruits."""
