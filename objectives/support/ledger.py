from objectives.support.files import keeping_files_apart as keeping_files_apart  # FORWARD
from objectives.support.files import reading_weights as reading_weights  # FORWARD
from objectives.support.files import stream_number as stream_number  # FORWARD
from objectives.support.files import will_read as will_read  # FORWARD
from objectives.support.files import will_write as will_write  # FORWARD
from objectives.support.files import writes_to_stdout as writes_to_stdout  # FORWARD
