"""Earlier results, from sheets, data frames and runs, read against today's problem."""
