"""Stand-ins for the programs that mert-moses.pl calls, with the same flags and file formats.

Comments here call mert-moses.pl the driver.
"""

# program -> its module here, which has a `run(arguments)`
TOOLS = {
    "extractor": "extractor",
    "mert": "mert",
    "pro": "pro",
    "megam_i686.opt": "megam",
    "kbmira": "kbmira",
    "evaluator": "evaluator",
}
