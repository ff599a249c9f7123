import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        ('devices', '0001_initial'),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='Protocol',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('version', models.PositiveIntegerField()),
                ('content', models.JSONField()),
            ],
            options={
                'ordering': ['version'],
            },
        ),
        migrations.CreateModel(
            name='Site',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=100)),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Study',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('title', models.CharField(max_length=200)),
                ('identifier', models.CharField(blank=True, max_length=100, verbose_name='protocol or registry number')),
                ('sponsor', models.CharField(blank=True, max_length=200)),
                ('ethics', models.CharField(blank=True, max_length=300, verbose_name='ethics committee and approval')),
                ('data_credit', models.TextField(blank=True, help_text='For published data: who collected it.', max_length=1000)),
                ('is_simulated', models.BooleanField(default=False, help_text='Every page and report will say so.', verbose_name='The data is simulated')),
                ('requires_second_factor', models.BooleanField(default=False, verbose_name='Members need an authenticator app')),
                ('created_at', models.DateTimeField()),
                ('locked_at', models.DateTimeField(blank=True, null=True)),
            ],
            options={
                'verbose_name_plural': 'studies',
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Import',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('file_name', models.CharField(max_length=200)),
                ('sha256', models.CharField(max_length=64)),
                ('format', models.CharField(max_length=40)),
                ('mapping', models.JSONField()),
                ('options', models.JSONField(blank=True, default=dict)),
                ('dropped_columns', models.JSONField(blank=True, default=list)),
                ('notes', models.JSONField(blank=True, default=list)),
                ('subjects_added', models.PositiveIntegerField()),
                ('readings_added', models.PositiveIntegerField()),
                ('imported_at', models.DateTimeField()),
                ('imported_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('site', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='studies.site')),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='imports', to='studies.study')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Reading',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('step', models.CharField(max_length=3)),
                ('observer', models.CharField(blank=True, max_length=40)),
                ('attempt', models.PositiveIntegerField(default=1)),
                ('values', models.JSONField()),
                ('origin', models.CharField(choices=[('typed', 'Typed'), ('paper', 'Keyed in from paper'), ('imported', 'Imported'), ('computed', 'Computed from a recording')], max_length=10)),
                ('is_simulated', models.BooleanField(default=False)),
                ('taken_at', models.DateTimeField(blank=True, null=True)),
                ('entered_at', models.DateTimeField()),
                ('void_reason', models.TextField(blank=True)),
                ('revision', models.PositiveIntegerField(default=1)),
                ('entered_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('unit', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='devices.deviceunit')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='ImportedReading',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('row', models.PositiveIntegerField()),
                ('cells', models.JSONField()),
                ('visit', models.CharField(blank=True, max_length=100)),
                ('fingerprint', models.CharField(max_length=64)),
                ('source', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='rows', to='studies.import')),
                ('reading', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='imported', to='studies.reading')),
            ],
            options={
                'ordering': ['row', 'id'],
            },
        ),
        migrations.CreateModel(
            name='Session',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('number', models.PositiveIntegerField()),
                ('opened_at', models.DateTimeField()),
                ('closed_at', models.DateTimeField(blank=True, null=True)),
                ('starts_with', models.CharField(default='reference', max_length=10)),
                ('reference_operator', models.CharField(blank=True, max_length=100)),
                ('test_operator', models.CharField(blank=True, max_length=100)),
                ('cuff', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='devices.cuff')),
                ('observer_a', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('observer_b', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('opened_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('protocol', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='sessions', to='studies.protocol')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.AddField(
            model_name='reading',
            name='session',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='readings', to='studies.session'),
        ),
        migrations.AddField(
            model_name='site',
            name='study',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='sites', to='studies.study'),
        ),
        migrations.AddField(
            model_name='protocol',
            name='study',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='protocols', to='studies.study'),
        ),
        migrations.CreateModel(
            name='Member',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('roles', models.JSONField(blank=True, default=list)),
                ('user', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='memberships', to=settings.AUTH_USER_MODEL)),
                ('site', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='studies.site')),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='members', to='studies.study')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='ConsentForm',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('version', models.CharField(max_length=40)),
                ('needs_new_consent', models.BooleanField(default=True, verbose_name='Enrolled subjects must sign this version before more data is entered')),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='consent_forms', to='studies.study')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='StudyDevice',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('role', models.CharField(choices=[('test', 'Test device'), ('reference', 'Reference'), ('unused', 'Not used')], max_length=10)),
                ('model', models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='devices.devicemodel')),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='devices', to='studies.study')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.AddField(
            model_name='reading',
            name='device',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='readings', to='studies.studydevice'),
        ),
        migrations.CreateModel(
            name='Subject',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('code', models.CharField(help_text='A code, never a name.', max_length=40, verbose_name='subject code')),
                ('sex', models.CharField(blank=True, choices=[('F', 'Female'), ('M', 'Male')], max_length=1)),
                ('age', models.FloatField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(0), django.core.validators.MaxValueValidator(120)], verbose_name='age (years)')),
                ('height_cm', models.FloatField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(30), django.core.validators.MaxValueValidator(250)], verbose_name='height (cm)')),
                ('weight_kg', models.FloatField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(1), django.core.validators.MaxValueValidator(400)], verbose_name='weight (kg)')),
                ('arm_cm', models.FloatField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(3), django.core.validators.MaxValueValidator(90)], verbose_name='arm circumference (cm)')),
                ('screening_sbp', models.FloatField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(40), django.core.validators.MaxValueValidator(300)], verbose_name='SBP at screening (mmHg)')),
                ('screening_dbp', models.FloatField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(20), django.core.validators.MaxValueValidator(200)], verbose_name='DBP at screening (mmHg)')),
                ('direct_mm', models.FloatField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(150), django.core.validators.MaxValueValidator(1200)], verbose_name='carotid to femoral, direct (mm)')),
                ('notch_to_carotid_mm', models.FloatField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(20), django.core.validators.MaxValueValidator(300)], verbose_name='notch to carotid (mm)')),
                ('notch_to_femoral_mm', models.FloatField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(150), django.core.validators.MaxValueValidator(1200)], verbose_name='notch to femoral (mm)')),
                ('given_path_mm', models.FloatField(blank=True, null=True, validators=[django.core.validators.MinValueValidator(100), django.core.validators.MaxValueValidator(2500)], verbose_name='path length (mm)')),
                ('group', models.CharField(blank=True, choices=[('normotensive', 'Normotensive'), ('hypertensive', 'Hypertensive'), ('pre-eclamptic', 'Pre-eclamptic')], help_text='For studies in pregnancy.', max_length=20)),
                ('criteria', models.JSONField(blank=True, default=dict)),
                ('status', models.CharField(choices=[('candidate', 'Candidate'), ('screen-failure', 'Screen Failure'), ('enrolled', 'Enrolled'), ('withdrawn', 'Withdrawn')], default='candidate', max_length=20)),
                ('status_reason', models.TextField(blank=True)),
                ('exclusion_reason', models.TextField(blank=True)),
                ('revision', models.PositiveIntegerField(default=1)),
                ('site', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='subjects', to='studies.site')),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='subjects', to='studies.study')),
            ],
            options={
                'ordering': ['code', 'id'],
            },
        ),
        migrations.AddField(
            model_name='session',
            name='subject',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='sessions', to='studies.subject'),
        ),
        migrations.CreateModel(
            name='Query',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('question', models.TextField(max_length=2000)),
                ('raised_at', models.DateTimeField()),
                ('answer', models.TextField(blank=True, max_length=2000)),
                ('status', models.CharField(choices=[('open', 'Open'), ('answered', 'Answered'), ('closed', 'Closed')], default='open', max_length=10)),
                ('answered_by', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('raised_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('reading', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='queries', to='studies.reading')),
                ('subject', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='queries', to='studies.subject')),
            ],
            options={
                'verbose_name_plural': 'queries',
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Incident',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('kind', models.CharField(choices=[('deviation', 'Protocol deviation'), ('adverse-event', 'Adverse event'), ('deficiency', 'Device deficiency')], max_length=20)),
                ('occurred_on', models.DateField()),
                ('description', models.TextField(max_length=4000)),
                ('is_serious', models.BooleanField(default=False, verbose_name='Serious or major')),
                ('relation', models.CharField(blank=True, choices=[('unrelated', 'Not related'), ('possible', 'Possible'), ('probable', 'Probable'), ('causal', 'Causal')], max_length=10, verbose_name='relation to the device')),
                ('outcome', models.TextField(blank=True, max_length=4000, verbose_name='action taken and outcome')),
                ('revision', models.PositiveIntegerField(default=1)),
                ('unit', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='devices.deviceunit', verbose_name='device')),
                ('site', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='studies.site')),
                ('study', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='incidents', to='studies.study')),
                ('subject', models.ForeignKey(blank=True, null=True, on_delete=django.db.models.deletion.PROTECT, related_name='incidents', to='studies.subject')),
            ],
            options={
                'ordering': ['-id'],
            },
        ),
        migrations.CreateModel(
            name='Consent',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('signed_on', models.DateField()),
                ('form', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='studies.consentform')),
                ('subject', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='consents', to='studies.subject')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.AddConstraint(
            model_name='site',
            constraint=models.UniqueConstraint(fields=('study', 'name'), name='one_site_a_name'),
        ),
        migrations.AddConstraint(
            model_name='protocol',
            constraint=models.UniqueConstraint(fields=('study', 'version'), name='one_protocol_a_version'),
        ),
        migrations.AddConstraint(
            model_name='member',
            constraint=models.UniqueConstraint(fields=('study', 'user'), name='one_membership'),
        ),
        migrations.AddConstraint(
            model_name='consentform',
            constraint=models.UniqueConstraint(fields=('study', 'version'), name='one_form_a_version'),
        ),
        migrations.AddConstraint(
            model_name='reading',
            constraint=models.UniqueConstraint(fields=('session', 'step', 'device', 'observer', 'attempt'), name='one_reading_an_attempt'),
        ),
        migrations.AddConstraint(
            model_name='subject',
            constraint=models.UniqueConstraint(fields=('study', 'code'), name='one_subject_a_code'),
        ),
        migrations.AddConstraint(
            model_name='session',
            constraint=models.UniqueConstraint(fields=('subject', 'number'), name='one_session_a_number'),
        ),
    ]
