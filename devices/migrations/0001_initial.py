import django.core.validators
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):

    initial = True

    dependencies = [
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name='DeviceModel',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('manufacturer', models.CharField(blank=True, max_length=100)),
                ('name', models.CharField(max_length=100, verbose_name='model')),
                ('profile', models.CharField(blank=True, max_length=60, verbose_name='capture profile')),
            ],
            options={
                'abstract': False,
            },
        ),
        migrations.CreateModel(
            name='DeviceUnit',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('serial_number', models.CharField(max_length=100)),
                ('firmware_version', models.CharField(blank=True, max_length=100)),
                ('delays_ms', models.JSONField(blank=True, default=dict)),
                ('model', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='units', to='devices.devicemodel')),
            ],
            options={
                'ordering': ['id'],
            },
        ),
        migrations.CreateModel(
            name='Calibration',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('performed_on', models.DateField()),
                ('due_on', models.DateField(verbose_name='next due on')),
                ('certificate', models.CharField(blank=True, max_length=200, verbose_name='certificate or method')),
                ('unit', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='calibrations', to='devices.deviceunit')),
            ],
            options={
                'ordering': ['performed_on', 'id'],
            },
        ),
        migrations.CreateModel(
            name='OwnProfile',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=40, unique=True)),
                ('definition', models.JSONField()),
                ('revision', models.PositiveIntegerField(default=1)),
                ('owner', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
            options={
                'ordering': ['name'],
            },
        ),
        migrations.CreateModel(
            name='Cuff',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=50)),
                ('lowest_cm', models.FloatField(validators=[django.core.validators.MinValueValidator(3), django.core.validators.MaxValueValidator(90)], verbose_name='smallest arm (cm)')),
                ('highest_cm', models.FloatField(validators=[django.core.validators.MinValueValidator(3), django.core.validators.MaxValueValidator(90)], verbose_name='largest arm (cm)')),
                ('model', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='cuffs', to='devices.devicemodel')),
            ],
            options={
                'ordering': ['lowest_cm', 'id'],
                'constraints': [models.UniqueConstraint(fields=('model', 'name'), name='one_cuff_a_name')],
            },
        ),
    ]
