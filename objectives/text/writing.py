from objectives.support.files import atomic_file as atomic_file  # FORWARD
from objectives.support.files import check_writable as check_writable  # FORWARD
from objectives.support.files import write_lines as write_lines  # FORWARD
from objectives.support.files import write_text as write_text  # FORWARD
