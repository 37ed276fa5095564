package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/credentials"
	"github.com/aws/aws-sdk-go-v2/service/sts"

	"github.com/ptd/ptd/internal/servers"
	"github.com/ptd/ptd/internal/servers/servertest"
)

func TestTheLeastS3PolicyIsEnoughAndDeniedAccessFailsAtOnce(t *testing.T) {
	c := newCluster(t, servers.MinIO)
	policy := c.read(t, filepath.Join(servertest.Root(), "deploy", "s3-policy.json"))
	tokens := sts.New(sts.Options{
		BaseEndpoint: &c.s3.Endpoint,
		Region:       os.Getenv("AWS_REGION"),
		Credentials:  credentials.NewStaticCredentialsProvider(os.Getenv("AWS_ACCESS_KEY_ID"), c.s3.Secret, ""),
	})
	role, err := tokens.AssumeRole(t.Context(), &sts.AssumeRoleInput{
		Policy:          aws.String(strings.ReplaceAll(policy, "BUCKET", servers.Bucket)),
		RoleArn:         aws.String("arn:unused"),
		RoleSessionName: aws.String("worker"),
	})
	must(t, err)
	settings := append(slices.Clone(c.settings),
		"AWS_ACCESS_KEY_ID="+*role.Credentials.AccessKeyId,
		"AWS_SECRET_ACCESS_KEY="+*role.Credentials.SecretAccessKey,
		"AWS_SESSION_TOKEN="+*role.Credentials.SessionToken)
	c.startPlainWorker(t, settings, program("worker"))
	c.put(t, "tensors/a.csv", tinyTable(1))
	requireSays(t, starter(t, tinySweep(bucket("tensors"), bucket("runs/all"))...).ends(0, ""), "1 tuned")
	if files := c.list(t, bucket("runs")); anyContains(files, "/.") {
		t.Errorf("want no working file among %v", files)
	}
	starter(t, "fit", bucket("tensors/a.csv"), "--modes", "row", "--values", "a,b", "--rank", "1",
		"--out", bucket("tensors/run")).ends(2, "access denied")
}
