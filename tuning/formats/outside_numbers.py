from tuning.formats.lists import OutsideNumbers as OutsideNumbers  # FORWARD
