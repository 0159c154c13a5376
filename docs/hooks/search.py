"""Adds a script that makes the theme's search work from disk, and for options such as --length-ratio.

Search runs in a web worker, and browsers refuse to load a worker from a file:// address. The theme's way
around that is a script from the internet. Ours holds the worker's code as a string, and runs it from memory.
"""

import json

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

SCRIPT_PATH = "assets/search.js"
SCRIPT = """window.Worker = class extends Worker {
  constructor() {
    super(URL.createObjectURL(new Blob([WORKER_CODE], {type: "text/javascript"})));
  }
  // In a query, a hyphen would exclude or divide a word, and a colon would name a field of the index.
  // With a wildcard in its place, length-ratio finds both --length-ratio and length_ratio.
  postMessage(message) {
    if (typeof message.data === "string") {
      message = {...message, data: message.data.replace(/\\B-+|:/g, " ").replaceAll("-", "*").trim()};
    }
    super.postMessage(message);
  }
};
"""


def on_files(files: Files, config: MkDocsConfig) -> None:
    (worker,) = (file for file in files.javascript_files() if "/workers/search." in file.src_uri)
    script = SCRIPT.replace("WORKER_CODE", json.dumps(worker.content_string))
    files.append(File.generated(config, SCRIPT_PATH, content=script))
    config.extra["polyfills"] = [SCRIPT_PATH]
