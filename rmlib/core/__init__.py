"""The paper's science: curves, simulation, the ICCF, JAVELIN's model, and scoring.

The public modules ``processes``, ``transfer`` and ``systematics`` belong to it too. It takes
``LightCurve``s only, and imports nothing but ``base`` and ``fast``.
"""
