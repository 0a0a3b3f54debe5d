# A search on Kubernetes, with KubeRay 1.6 or later: kubectl apply -f cluster/rayjob.yaml
# Set the image and the bucket. The secret holds AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: islands
spec:
  entrypoint: islands run simulator/run.toml --workers 256 --max-evaluations 1e5 --seed 1 --run-dir s3://my-bucket/runs/first
  # Each retry builds a new cluster, which continues the run from the bucket.
  backoffLimit: 10
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    # Each of the run's workers takes a core, and the autoscaler adds pods until all fit.
    enableInTreeAutoscaling: true
    authOptions:
      mode: token
    headGroupSpec:
      rayStartParams:
        num-cpus: "0" # keeps islands off the coordinator's node
      template:
        spec:
          containers:
            - name: ray-head
              image: islands:latest
              envFrom:
                - secretRef:
                    name: islands-bucket
              resources:
                requests: { cpu: "2", memory: 4Gi }
                limits: { cpu: "2", memory: 4Gi }
    workerGroupSpecs:
      - groupName: islands
        replicas: 1
        minReplicas: 1
        maxReplicas: 32
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: ray-worker
                image: islands:latest
                resources:
                  requests: { cpu: "8", memory: 8Gi }
                  limits: { cpu: "8", memory: 8Gi }
