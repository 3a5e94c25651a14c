# Use it as --profile workflow/profiles/slurm. docs/how-to/run-on-a-cluster.md explains the rest.
executor: slurm
jobs: 100 # in the queue at once
local-cores: 2 # for aggregating and plotting on the login node
retries: 2 # each with twice the memory and time
latency-wait: 60 # seconds for a file to appear on a shared file system
rerun-incomplete: true
scheduler: greedy
slurm-pass-command-as-script: true # else a shell runs what is in a name such as c$(date).yaml
slurm-status-command: squeue # which also works where Slurm keeps no accounts
