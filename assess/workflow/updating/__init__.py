"""From last year's result to this year's: what changed, and what each change did."""
