from tuning.formats.separated import formatted_batches as formatted_batches  # FORWARD
from tuning.formats.separated import write_lists as write_lists  # FORWARD
