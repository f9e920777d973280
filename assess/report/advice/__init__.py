"""Next year's catch, the policies, and what would narrow the answer."""
