# Virtual machines on AWS, through Ray's launcher. From the project's root:
#
#   python -m build --wheel
#   ray get-auth-token --generate
#   ray up cluster/vms.yaml
#   ray exec cluster/vms.yaml 'islands run model/run.toml --workers 256 --address auto --run-dir s3://my-bucket/runs/first'
#   ray down cluster/vms.yaml
cluster_name: islands
max_workers: 32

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
      # Ubuntu 24.04. Ray's own default is 18.04, for which pyarrow has no wheel.
      ImageId: &image resolve:ssm:/aws/service/canonical/ubuntu/server/24.04/stable/current/amd64/hvm/ebs-gp3/ami-id
  worker:
    # Each of the run's workers takes a core, and the autoscaler adds nodes until all fit.
    min_workers: 0
    max_workers: 32
    resources: {}
    node_config:
      InstanceType: c7i.2xlarge
      ImageId: *image
      InstanceMarketOptions: { MarketType: spot }

file_mounts:
  ~/dist: ./dist
  ~/model: ./examples/simulator # put your own model and run file here
  ~/.ray/auth_token: ~/.ray/auth_token

setup_commands:
  - test -d ~/env || (sudo apt-get update && sudo apt-get install -y python3-venv && python3 -m venv ~/env)
  - ~/env/bin/pip install ~/dist/islands-*.whl "ray[default]==2.61.0" boto3
  - grep -q RAY_AUTH_MODE ~/.bashrc || echo 'export PATH=~/env/bin:$PATH RAY_AUTH_MODE=token' >> ~/.bashrc

head_start_ray_commands:
  - ray stop
  - ray start --head --port=6379 --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ray start --address=$RAY_HEAD_IP:6379
