from objectives.text.values import json_values as json_values  # FORWARD
