"""From bytes to closes: unpack, cut into cells, find the columns, read dates and numbers, check the series."""
