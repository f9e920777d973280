"""Growth, mortality, gears, recruitment and reference points, which every age-structured model shares."""
