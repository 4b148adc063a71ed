# The least that a scenario must say.
scene:
  scanner: {enabled: true}
