# To reach the bucket without keys, bind your cloud's workload identity to this account.
# On AKS the pods also need a label: see docs/storage.md.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: isomush
automountServiceAccountToken: false
