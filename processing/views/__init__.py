"""The pages of recordings and jobs."""
