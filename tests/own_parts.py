"""Parts such as a reader would write, from public names alone."""

from rmlib import parts


class Flicker(parts.Part):
    def __init__(self, curve="line"):
        self.curve = curve
        self.parameters = [parts.Parameter(f"{curve}_flicker", "flux")]

    def priors(self, setup):
        return {f"{self.curve}_flicker": parts.LogUniform(0.01, 10)}

    def terms(self, p):
        return [parts.Exponential(p[f"{self.curve}_flicker"], tau=3)]


class Wave(parts.Part):
    parameters = [parts.Parameter("line_wave", "flux"), parts.Parameter("line_period", "d")]

    def priors(self, setup):
        return {"line_wave": parts.LogUniform(0.01, 10), "line_period": parts.Uniform(8, 16)}

    def terms(self, p):
        return [parts.Oscillation(p["line_wave"], tau=40, period=p["line_period"])]


class Smoothed(parts.DampedRandomWalk):
    parameters = (*parts.DampedRandomWalk.parameters, parts.Parameter("smoothing_time", "d"))

    def priors(self, setup):
        return super().priors(setup) | {"smoothing_time": parts.LogUniform(0.1, 10)}


class Decay(parts.Response):
    parameters = (*parts.Response.parameters, parts.Parameter("decay", "d"))

    def exponentials(self, p):
        return [(1 / p["decay"], 1 / p["decay"])]
