apiVersion: batch/v1
kind: Job
metadata:
  name: isomush-coordinator
spec:
  # Each new pod resumes the run. The indexes serve as in workers.yaml: they allow 100 evictions, or 300 crashes.
  parallelism: 1
  completionMode: Indexed
  completions: 100
  backoffLimitPerIndex: 2
  successPolicy:
    rules:
      - succeededCount: 1
  podFailurePolicy:
    rules:
      - action: FailIndex
        onPodConditions:
          - type: DisruptionTarget
            status: "True"
      # The codes after which the same command cannot do better.
      - action: FailJob
        onExitCodes:
          containerName: coordinator
          operator: In
          values: [2, 3, 4, 5, 6, 7]
  template:
    metadata:
      labels:
        app.kubernetes.io/name: isomush
        app.kubernetes.io/component: coordinator
    spec:
      restartPolicy: Never
      serviceAccountName: isomush
      priorityClassName: isomush-coordinator
      # Service links would add ISOMUSH_* variables, and those are flags.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 10
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: coordinator
          image: isomush
          args: [coordinator]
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
          env:
            - name: ISOMUSH_TERMINATION_LOG
              value: /dev/termination-log
            - name: ISOMUSH_LISTEN
              value: "[::]:7450"
            - name: ISOMUSH_HEALTH_LISTEN
              value: "[::]:7451"
            # A run that leaves out some files is a success. The termination message names them.
            - name: ISOMUSH_ALLOW_UNUSABLE
              value: "1"
            # Pods that are just starting should hear of the end.
            - name: ISOMUSH_LINGER
              value: "30"
            # Named here, since EKS would put the cluster's region in its place.
            - name: AWS_REGION
              valueFrom:
                configMapKeyRef: {name: isomush, key: AWS_REGION, optional: true}
          ports:
            - name: grpc
              containerPort: 7450
            - name: health
              containerPort: 7451
          startupProbe:
            grpc:
              port: 7451
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            grpc:
              port: 7451
            timeoutSeconds: 5
          livenessProbe:
            grpc:
              port: 7451
            timeoutSeconds: 5
            failureThreshold: 12
          resources:
            requests:
              cpu: 250m
              memory: 256Mi
            limits:
              memory: 768Mi
