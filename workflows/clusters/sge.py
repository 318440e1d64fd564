"""Asking SGE for the cores and the memory of a job.

dask-jobqueue asks for neither, because each site names these resources in its own way. A job would
then run all its workers on one slot. So we ask under the most common names, unless the job's script
already makes such a request.
"""

import math
import re
from typing import Any

# Requests for memory, as `-l` takes them: h_vmem, mem_free, m_mem_free, h_rss, vf and the like.
_MEMORY = re.compile(r"\b(\w*mem\w*|\w*ram\w*|[hs]_rss|[hs]_data|virtual_free|vf|mf)=", re.I)
_SLOTS = re.compile(r"(^|\s)-pe\s")


def missing_requests(job: Any) -> list[str]:
    """The directives that a job's script lacks.

    Parameters
    ----------
    job : dask_jobqueue.sge.SGEJob
        The job as the cluster file and the site's settings describe it.

    Returns
    -------
    list of str
        Further entries for `job_extra_directives`, less those that `job_directives_skip` names.
    """
    script = job.job_script().splitlines()
    directives = "\n".join(line for line in script if line.startswith("#$"))
    cores = job.worker_cores
    requests = []
    if cores > 1 and not _SLOTS.search(directives):
        requests.append(f"-pe smp {cores}")
    if not _MEMORY.search(directives):
        # SGE counts memory for each slot. Every installation knows mem_free. The other common
        # name, h_vmem, limits the address space, of which Python reserves far more than it uses.
        mebibytes = math.ceil(job.worker_memory / cores / 2**20)
        requests.append(f"-l mem_free={mebibytes}M")
    return [line for line in requests if not any(skip in line for skip in job.job_directives_skip)]
