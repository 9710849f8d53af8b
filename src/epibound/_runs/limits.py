"""Size limits. Each is far above honest use, and stops a runaway model from exhausting the memory."""

OUTPUT_FILE_BYTES = 512 * 2**20
TEMPLATE_BYTES = 256 * 2**20
SERIES_VALUES = 10_000_000
UNDECLARED_OUTPUTS = 1000
MODEL_FILES = 100_000
BATCH_POINTS = 1_000_000
LOG_CHARACTERS = 2000
