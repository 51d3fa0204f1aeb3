# A sweep on a KubeRay cluster of its own. The cluster is deleted afterwards, so results go to S3.
#
#   kubectl create secret generic emjs --from-literal=AWS_REGION=... \
#     --from-literal=AWS_ACCESS_KEY_ID=... --from-literal=AWS_SECRET_ACCESS_KEY=...
#   kubectl apply -f jobs/rayjob.yaml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: emjs-offline
spec:
  entrypoint: emjs run experiment=offline cluster=existing tracking=none lp.cache=null output=s3://BUCKET/offline
  runtimeEnvYAML: |
    env_vars: {RAY_JOB_STOP_WAIT_TIME_S: "120"}  # time to save after `ray job stop`
  shutdownAfterJobFinishes: true
  backoffLimit: 2  # a retry resumes
  submitterPodTemplate:
    spec:
      restartPolicy: Never
      containers:
        - name: submitter
          image: emjs-sweep:1.0.0
  rayClusterSpec:
    rayVersion: "2.61.0"
    # The operator (KubeRay 1.6 or later) makes a token, gives it to every pod, and uses it itself.
    authOptions: {mode: token}
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # the head runs only the driver
      template:
        spec:
          containers:
            - name: head
              image: emjs-sweep:1.0.0
              envFrom:
                - secretRef: {name: emjs}
              resources:
                limits: {cpu: "2", memory: 6Gi}
    workerGroupSpecs:
      - groupName: trials
        replicas: 4
        minReplicas: 1
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: emjs-sweep:1.0.0
                resources:
                  limits: {cpu: "8", memory: 12Gi}
