"""Files, reports and single numbers, each as an operation with one type of reply.

The other operations take `format=` and `value=`, but a generated client can expect only one type.
Each operation has the tag of the one that it stands in for, so a client has both in one class.
"""

from fastapi import APIRouter

from service.routes.exports import files, numbers, reports

router = APIRouter()
router.routes.extend([*files.router.routes, *reports.router.routes, *numbers.router.routes])
