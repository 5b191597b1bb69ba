"""What is recorded of a finished study."""

import json
from pathlib import Path


def stored_keys(folder):
    """The names that the study's results are stored under."""
    request = json.loads(Path(folder, "study.json").read_text("utf-8"))
    keys = {f"loss {label}": key for label, key in request["metrics"].items()}
    for cell in request["cells"]:
        keys |= {f"{cell['index']} {label}": key for label, key in cell["fits"].items()}
        keys |= {f"{cell['index']} {label}": key for label, key in cell.get("tests", {}).items()}
        if backtest := cell["backtest"]:
            outputs = backtest["portfolios"] | {"correlations": backtest["correlations"]}
            keys |= {f"output {label}": each["key"] for label, each in outputs.items()}
            keys["returns"] = backtest["returns_key"]
    return keys


def numbers(results):
    """By estimator, its losses, portfolio returns and each parameter that it has."""
    found = {}
    for label in results["estimator"].values.tolist():
        own = results.sel(estimator=label)
        series = {name: own[name] for name in ("loss", "portfolio_return") if name in own}
        series |= {name: own["parameter"].sel(param=name) for name in own["param"].values}
        for name, values in series.items():
            if values.count():
                found[f"{label}: {name}"] = rounded(values.values)
    return found


def inference_numbers(results):
    """What release 0.2.0 began to store: standard errors, p-values, losses by date and risk."""
    names = "std_error", "p_value", "loss_by_date", "portfolio_mean", "portfolio_sd"
    return {name: rounded(results[name].values.ravel()[-200:]) for name in names if name in results}


def rounded(values):
    return [float(f"{value:.9g}") for value in values.ravel()]
