# A sweep on a KubeRay cluster of its own. The cluster is deleted afterwards, so results go to S3.
#
#   kubectl create secret generic emjs --from-literal=RAY_AUTH_TOKEN="$(openssl rand -hex 32)" \
#     --from-literal=AWS_ACCESS_KEY_ID=... --from-literal=AWS_SECRET_ACCESS_KEY=... \
#     --from-literal=AWS_REGION=...
#   kubectl apply -f jobs/rayjob.yaml
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: emjs-offline
spec:
  entrypoint: emjs run experiment=offline cluster=existing tracking=none lp.cache=null output=s3://BUCKET/offline
  shutdownAfterJobFinishes: true
  backoffLimit: 2  # a retry resumes
  submitterPodTemplate:
    spec:
      restartPolicy: Never
      containers:
        - name: submitter
          image: emjs-sweep:1.0.0
          envFrom:
            - secretRef: {name: emjs}
  rayClusterSpec:
    rayVersion: "2.61.0"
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
                env:
                  - name: RAY_AUTH_TOKEN
                    valueFrom:
                      secretKeyRef: {name: emjs, key: RAY_AUTH_TOKEN}
                resources:
                  limits: {cpu: "8", memory: 12Gi}
