"""Any `System`: several variables, populations and individual states."""
