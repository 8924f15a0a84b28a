"""The commands for one scenario."""

from typing import Any

from service.cli.options import command_for, request_from
from service.cli.terminal import print_result
from service.evaluation.channel import answer_sigma
from service.evaluation.evaluator import answer_within
from service.models.requests import OptimizeRequest, RateRequest, RequiredSnrRequest, SigmaRequest


@command_for(SigmaRequest)
def sigma(as_json: bool, **options: Any) -> None:
    """The prediction error of a geometry, and the speed, delay and separation that match.

    \b
    Example: paharq sigma --speed-kmh 300 --carrier-ghz 3.5
    """
    print_result(answer_sigma(request_from(SigmaRequest, options)), as_json)


@command_for(RateRequest)
def rate(as_json: bool, **options: Any) -> None:
    """The performance at a given initial rate.

    \b
    Example: paharq rate --snr-db 20 --sigma 0.1 --min-rate 2 --initial-rate 4
    """
    print_result(answer_within("rate", request_from(RateRequest, options)), as_json)


@command_for(OptimizeRequest)
def optimize(as_json: bool, **options: Any) -> None:
    """The performance at the best initial rate.

    \b
    Example: paharq optimize --snr-db 20 --sigma 0.1 --min-rate 2
    """
    print_result(answer_within("optimize", request_from(OptimizeRequest, options)), as_json)


@command_for(RequiredSnrRequest)
def required_snr(as_json: bool, **options: Any) -> None:
    """The least SNR that meets a rate target, an outage target or both.

    \b
    Example: paharq required-snr --sigma 0.1 --min-rate 2 --target-rate 3 --max-outage 0.01
    """
    request = request_from(RequiredSnrRequest, options)
    print_result(answer_within("required_snr", request), as_json)
