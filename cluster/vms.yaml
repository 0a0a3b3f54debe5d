# Virtual machines on AWS, through Ray's launcher. From the project's root:
#
#   python -m build --wheel
#   ray get-auth-token --generate
#   ray up cluster/vms.yaml
#   ray exec cluster/vms.yaml 'islands run rastrigin:100 --n-islands 32 --address auto --run-dir s3://my-bucket/runs/first'
#   ray down cluster/vms.yaml
cluster_name: islands
max_workers: 4

provider:
  type: aws
  region: us-west-2
  cache_stopped_nodes: false

auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    resources: { CPU: 0 } # keeps islands off the coordinator's node
    node_config:
      InstanceType: m7i.large
  worker:
    # Islands reserve nothing by default, so the autoscaler is told how many nodes to keep.
    min_workers: 4
    max_workers: 4
    resources: {}
    node_config:
      InstanceType: c7i.2xlarge
      InstanceMarketOptions: { MarketType: spot }

file_mounts:
  ~/dist: ./dist
  ~/.ray/auth_token: ~/.ray/auth_token

setup_commands:
  - test -d ~/env || (python3 -m pip install uv && python3 -m uv venv --seed --python 3.12 ~/env)
  - ~/env/bin/pip install ~/dist/islands-*.whl "ray[default]==2.61.0" boto3
  - grep -q RAY_AUTH_MODE ~/.bashrc || echo 'export PATH=~/env/bin:$PATH RAY_AUTH_MODE=token' >> ~/.bashrc

head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379
