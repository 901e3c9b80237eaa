apiVersion: batch/v1
kind: Job
metadata:
  name: isomush-meshes
spec:
  # One pod for each share of the scans. Keep `completions` in step with --shard.
  completionMode: Indexed
  completions: 4
  parallelism: 4
  backoffLimitPerIndex: 5
  podFailurePolicy:
    rules:
      - action: Ignore
        onPodConditions:
          - type: DisruptionTarget
            status: "True"
      # A wrong flag, a run that is missing or unfinished, a damaged result.
      - action: FailJob
        onExitCodes:
          operator: In
          values: [2, 3, 5, 7]
  template:
    metadata:
      labels:
        app.kubernetes.io/name: isomush
        app.kubernetes.io/component: export
    spec:
      restartPolicy: Never
      serviceAccountName: isomush
      # Service links would add ISOMUSH_* variables, and those are flags.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      volumes:
        - {name: scratch, emptyDir: {}}
      # With --force, a pod that replaces one which had just finished succeeds too.
      containers:
        - name: meshes
          image: isomush
          args: [export, meshes, $(ISOMUSH_OUT), --out, $(RESULTS)/meshes, --shard, $(JOB_COMPLETION_INDEX)/4, --force]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          envFrom:
            - configMapRef:
                name: isomush
            - secretRef:
                name: isomush
            - configMapRef:
                name: isomush-export
          env:
            # Named here, since EKS would put the cluster's region in its place.
            - name: AWS_REGION
              valueFrom:
                configMapKeyRef: {name: isomush, key: AWS_REGION, optional: true}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
          resources:
            requests:
              cpu: 500m
              memory: 512Mi
            limits:
              memory: 2Gi
