"""The scheduled jobs that compare the carriers' device lists and fetch what was missed."""
