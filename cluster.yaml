# The cluster that `sweep run` starts when it is given none. Copy this file, change it, and
# pass it with --cluster. docs/clusters.md has examples for SSH, SLURM and Kubernetes.
#
# A cluster file names code to import and run: trust it as you would a script.
version: 1
module: distributed
class: LocalCluster
args: []
kwargs:
  # n_workers: 4  # default: one a core, or fewer if memory is short
  threads_per_worker: 1
  processes: true
  host: 127.0.0.1
  dashboard_address: 127.0.0.1:0  # 0 takes any free port
