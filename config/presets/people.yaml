# People on foot, seen at waist or shin height. These are the built-in defaults.
format_version: 1
