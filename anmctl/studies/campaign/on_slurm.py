"""A campaign as a Slurm job array, a shard a job."""

from functools import partial

from anmctl.experiment.warm_up import compile_kernels
from anmctl.runner.slurm import Array, Request
from anmctl.studies.campaign.campaign import Campaign, Shard


def submit_campaign(campaign: Campaign, request: Request) -> Array:
    """Each job carries the experiment as it was submitted, so the spec's file may change while it waits."""
    compile_kernels(campaign.experiment.cells)
    shards = (Shard(index, request.shards) for index in range(request.shards))
    owing = [shard for shard in shards if next(campaign.pending(shard), None)]
    work = partial(_run_shard, campaign, request.cpus)
    return Array.submit(campaign.folder, campaign.experiment.name, work, owing, request)


def _run_shard(campaign: Campaign, cpus: int, shard: Shard) -> None:
    for task, error in campaign.run(cpus, shard):
        print(f"{task.cell.id} run {task.run}: {error or 'ok'}", flush=True)
    if not campaign.tally()["missing"]:
        campaign.gather()
