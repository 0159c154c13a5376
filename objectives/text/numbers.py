from objectives.text.values import as_number as as_number  # FORWARD
from objectives.text.values import as_score as as_score  # FORWARD
from objectives.text.values import finite_number as finite_number  # FORWARD
