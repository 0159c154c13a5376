from tuning.formats.moses_data import TO_READ_THE_LISTS as TO_READ_THE_LISTS  # FORWARD
from tuning.formats.moses_data import as_lists_or_folder as lists_of  # FORWARD  # noqa
from tuning.formats.moses_data import data_files as data_files  # FORWARD
from tuning.formats.moses_data import list_files as list_files  # FORWARD
